/** Help with text that people type. */
@NullMarked
package dev.pgwarren.common.text;

import org.jspecify.annotations.NullMarked;
