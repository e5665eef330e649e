package dev.pgwarren.cli.sync;

import picocli.CommandLine.Command;

/** {@code pgwarren sync}. */
@Command(name = "sync")
public final class SyncCommand {}
