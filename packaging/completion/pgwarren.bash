# Completion for bash and zsh. It comes from the installed program, so it is never out of date.
eval "$(pgwarren completion)"
