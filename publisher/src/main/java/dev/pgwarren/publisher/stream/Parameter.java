package dev.pgwarren.publisher.stream;

/**
 * A column of a {@code for-each} query, which rules name as {@code :name}. Its type is no domain.
 */
record Parameter(String name, String type) {}
