package dev.pgwarren.applier.objects;

/**
 * What the applier's session may do, which decides what a standby must hold back.
 *
 * @param bypass the statement that would make it bypass policies
 * @param bypassesPolicies whether it can write under forced row-level security
 * @param quiet whether its writes leave ordinary triggers and rules alone
 * @param version the server's major version
 */
public record ApplierRole(
    String name,
    String bypass,
    boolean superuser,
    boolean bypassesPolicies,
    boolean quiet,
    int version) {}
