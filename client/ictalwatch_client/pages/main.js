// Names the views and the header's items, and starts the page.

import { startAlarmList } from "./alarms/list.js";
import { annunciator } from "./alarms/annunciator.js";
import { startRouter } from "./core/router.js";
import { ward } from "./core/ward.js";
import { startBanners } from "./shell/banners.js";
import { audioPause, clock, soundTest, startHeader } from "./shell/header.js";
import { startNotices } from "./shell/notices.js";
import { keepAwake, showIfFrozen } from "./shell/screen.js";
import { admitView } from "./views/admit.js";
import { bedView } from "./views/bed.js";
import { alarmView, stayView } from "./views/review.js";
import { staysView } from "./views/stays.js";
import { wardView } from "./views/ward.js";

const VIEWS = [wardView, admitView, staysView, bedView, stayView, alarmView];
const HEADER_ITEMS = [audioPause, soundTest, clock];

startNotices();
startHeader(VIEWS, HEADER_ITEMS);
startBanners();
startAlarmList();
showIfFrozen();
keepAwake();
annunciator.start();
ward.start();
startRouter(VIEWS);
