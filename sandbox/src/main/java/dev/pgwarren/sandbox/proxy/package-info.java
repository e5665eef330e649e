/** Network faults between a client and a throwaway server. */
@NullMarked
package dev.pgwarren.sandbox.proxy;

import org.jspecify.annotations.NullMarked;
