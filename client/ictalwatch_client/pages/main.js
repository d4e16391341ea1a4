// Names the views and the header's items, and starts the page.

import { startAlarmList } from "./alarms/list.js";
import { annunciator } from "./alarms/annunciator.js";
import { startRouter } from "./core/router.js";
import { session } from "./core/session.js";
import { ward } from "./core/ward.js";
import { holdWebLock, showIfDiscarded } from "./shell/background.js";
import { startBanners } from "./shell/banners.js";
import { audioPause, clock, soundTest, startHeader } from "./shell/header.js";
import { startNotices } from "./shell/notices.js";
import { keepAwake, showIfFrozen } from "./shell/screen.js";
import { signedInAs, startSignIn } from "./shell/sign_in.js";
import { admitView } from "./views/admit.js";
import { auditView } from "./views/audit.js";
import { bedView } from "./views/bed.js";
import { acceptDrops, fileView } from "./views/file.js";
import { alarmView, stayView } from "./views/review.js";
import { staysView } from "./views/stays.js";
import { wardView } from "./views/ward.js";

const VIEWS = [wardView, admitView, staysView, fileView, auditView, bedView, stayView, alarmView];
const HEADER_ITEMS = [audioPause, soundTest, signedInAs, clock];

startNotices();
startHeader(VIEWS, HEADER_ITEMS);
startBanners();
startAlarmList();
showIfFrozen();
keepAwake();
holdWebLock();
showIfDiscarded();
acceptDrops();
annunciator.start();
startSignIn();
session.start().then(() => {
  ward.start();
  startRouter(VIEWS);
});
