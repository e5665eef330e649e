/**
 * What throwaway servers need from the machine: folders, ports, programs and processes, none of
 * which outlives the JVM.
 */
@NullMarked
package dev.pgwarren.sandbox.host;

import org.jspecify.annotations.NullMarked;
