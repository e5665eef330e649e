package dev.pgwarren.cli.migrate;

import picocli.CommandLine.Command;

/** {@code pgwarren migrate}. */
@Command(name = "migrate")
public final class MigrateCommand {}
