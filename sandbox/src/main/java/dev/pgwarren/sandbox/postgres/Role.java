package dev.pgwarren.sandbox.postgres;

/** A login role and its password. */
public record Role(String name, String password) {}
