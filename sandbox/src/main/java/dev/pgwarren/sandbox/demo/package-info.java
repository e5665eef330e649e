/** {@code bin/pgwarren demo}: the real publisher and appliers, between throwaway servers. */
@NullMarked
package dev.pgwarren.sandbox.demo;

import org.jspecify.annotations.NullMarked;
