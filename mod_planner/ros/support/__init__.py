"""What every node stands on: one action server, one action client, TF, the bond and the lifecycle."""
