/** What commands do on a primary. They reach appliers through it and its publisher. */
@NullMarked
package dev.pgwarren.publisher.admin;

import org.jspecify.annotations.NullMarked;
