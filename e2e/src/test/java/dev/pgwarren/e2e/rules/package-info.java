/** Tests of what each replica gets, and of conflicts. */
@NullMarked
package dev.pgwarren.e2e.rules;

import org.jspecify.annotations.NullMarked;
