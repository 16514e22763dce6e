"""The release. Every build reads it here, and a test holds each package.xml to it."""

__version__ = "0.3.0"
