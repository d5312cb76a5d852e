//! Joins talkgroups on a clear DVM network to talkgroups on an encrypted one.
