"""What a channel, a code, a relaying rule, a protocol and a scheme must give, and what each is handed."""
