/** Installs and upgrades the SQL that lives in a database. */
@NullMarked
package dev.pgwarren.common.install;

import org.jspecify.annotations.NullMarked;
