/** Settings, errors and signals, through the packaged program. */
@NullMarked
package dev.pgwarren.e2e.config;

import org.jspecify.annotations.NullMarked;
