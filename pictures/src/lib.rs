//! GIF, PNG and HTML pictures of cell spaces.
