"""The three contracts: a code, a relaying rule and a protocol. Any one of each make a scheme."""
