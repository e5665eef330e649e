/** Describes the primary's catalog at each batch that changes it. */
@NullMarked
package dev.pgwarren.publisher.catalog;

import org.jspecify.annotations.NullMarked;
