"""The world with physics. It needs the extra `physics`, so nothing else imports it."""
