/** Runs a long-lived command: signals, health and metrics. */
@NullMarked
package dev.pgwarren.cli.service;

import org.jspecify.annotations.NullMarked;
