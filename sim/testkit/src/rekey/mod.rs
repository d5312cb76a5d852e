//! Both ends of over-the-air rekeying (OTAR): radios, and a key management facility.

pub mod facility;
pub mod openssl;
pub mod radio;
pub mod station;
