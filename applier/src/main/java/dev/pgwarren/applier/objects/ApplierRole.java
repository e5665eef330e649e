package dev.pgwarren.applier.objects;

/**
 * What the applier's session may do, which decides what a standby must hold back.
 *
 * @param bypassesPolicies whether it can write under forced row-level security
 * @param quiet whether its writes leave ordinary triggers and rules alone
 * @param version the server's major version
 */
public record ApplierRole(
    String name, boolean superuser, boolean bypassesPolicies, boolean quiet, int version) {}
