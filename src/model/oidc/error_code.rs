//! The error codes of the OAuth and OpenID specs.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErrorCode {
    AccessDenied,
    AuthorizationPending,
    ExpiredToken,
    InsufficientScope,
    InvalidClient,
    InvalidGrant,
    InvalidRequest,
    InvalidScope,
    InvalidToken,
    SlowDown,
    UnsupportedGrantType,
}

impl ErrorCode {
    pub fn name(self) -> &'static str {
        match self {
            Self::AccessDenied => "access_denied",
            Self::AuthorizationPending => "authorization_pending",
            Self::ExpiredToken => "expired_token",
            Self::InsufficientScope => "insufficient_scope",
            Self::InvalidClient => "invalid_client",
            Self::InvalidGrant => "invalid_grant",
            Self::InvalidRequest => "invalid_request",
            Self::InvalidScope => "invalid_scope",
            Self::InvalidToken => "invalid_token",
            Self::SlowDown => "slow_down",
            Self::UnsupportedGrantType => "unsupported_grant_type",
        }
    }
}
