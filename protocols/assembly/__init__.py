"""Making a scheme of a code, a relaying rule and a protocol."""
