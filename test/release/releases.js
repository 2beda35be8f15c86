/** Every release, oldest first. A new one needs only its line here. */
export const RELEASES = [{ version: '0.1.0', commit: '65fbc9f37aaef8578f7ccd28b4176d3e9385682f' }];
