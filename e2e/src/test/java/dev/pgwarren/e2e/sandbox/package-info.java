/** The throwaway servers that all other tests rest on. */
@NullMarked
package dev.pgwarren.e2e.sandbox;

import org.jspecify.annotations.NullMarked;
