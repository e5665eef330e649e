/** Tests that replicas follow the primary's schema. */
@NullMarked
package dev.pgwarren.e2e.schema;

import org.jspecify.annotations.NullMarked;
