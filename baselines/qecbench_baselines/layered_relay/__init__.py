"""Layered min-sum on both bases, with the legs of Relay-BP, in vector lanes. docs/qldpc.md describes it."""
