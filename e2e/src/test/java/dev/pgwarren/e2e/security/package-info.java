/** The least-privilege recipes, as examples/security has them. */
@NullMarked
package dev.pgwarren.e2e.security;

import org.jspecify.annotations.NullMarked;
