/** Throwaway replicas that are not PostgreSQL. */
@NullMarked
package dev.pgwarren.sandbox.other;

import org.jspecify.annotations.NullMarked;
