/** The primary's tables and what they need, as the publisher describes them to replicas. */
@NullMarked
package dev.pgwarren.common.catalog;

import org.jspecify.annotations.NullMarked;
