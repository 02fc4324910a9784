"""What `elasdsl check` finds in a policy: errors, warnings and failed expectations."""
