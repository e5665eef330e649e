/** The life of a long-running process: retries, health and shutdown. */
@NullMarked
package dev.pgwarren.common.process;

import org.jspecify.annotations.NullMarked;
