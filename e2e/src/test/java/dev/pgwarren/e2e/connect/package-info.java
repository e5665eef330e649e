/** Logins, TLS, poolers and silent connections. */
@NullMarked
package dev.pgwarren.e2e.connect;

import org.jspecify.annotations.NullMarked;
