"""The charges on withdrawals, which loads, exports and wheels all pay."""
