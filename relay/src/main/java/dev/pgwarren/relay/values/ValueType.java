package dev.pgwarren.relay.values;

/**
 * A column's type, with domains resolved.
 *
 * @param name the {@code typname} of the base type, or of the element's base type for an array
 * @param modifier the effective type modifier, or -1
 * @param delimiter what separates the elements in an array's text
 */
public record ValueType(
    String name, boolean builtIn, boolean isEnum, int modifier, boolean array, char delimiter) {}
