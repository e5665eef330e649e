package dev.pgwarren.cli.rescue;

import picocli.CommandLine.Command;

/** {@code pgwarren rescue}. */
@Command(name = "rescue")
public final class RescueCommand {}
