/** Querying a user's table so that its owner's code gains no rights. */
@NullMarked
package dev.pgwarren.common.access;

import org.jspecify.annotations.NullMarked;
