/** A publisher's conversations: with each applier, and with the other publishers. */
@NullMarked
package dev.pgwarren.publisher.session;

import org.jspecify.annotations.NullMarked;
