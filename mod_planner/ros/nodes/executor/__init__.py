"""The node `mod_executor`, which carries a plan out."""
