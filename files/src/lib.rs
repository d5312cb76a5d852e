//! Readers and writers for the voice recordings and key files that users have.
