/** The JSON that pgwarren stores and sends. */
@NullMarked
package dev.pgwarren.common.json;

import org.jspecify.annotations.NullMarked;
