//! Where pocketmap's tiles come from: HTTP and archives.
