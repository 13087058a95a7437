# Strategies of one mode take turns, and the one that finds solutions gets most.
shares: {}
