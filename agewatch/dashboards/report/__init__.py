"""Test reports: one content model (`document`), written as PDF or HTML."""
