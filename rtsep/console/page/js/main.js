import { decksView } from "./decks/view.js";
import { showBanners } from "./frame/banners.js";
import { midiLearn } from "./frame/midi-learn.js";
import { showNotices } from "./frame/notices.js";
import { askSessionQuestions } from "./frame/questions.js";
import { statusBar } from "./frame/status-bar.js";
import { switchViews } from "./frame/tabs.js";
import { toolbar } from "./frame/toolbar.js";
import { learnView } from "./learn/view.js";
import { connect } from "./link.js";
import { markView } from "./mark/view.js";
import { mixView } from "./mix/view.js";
import { rackDrawer } from "./rack/drawer.js";
import { setupView } from "./setup/view.js";
import { stageView } from "./stage/view.js";
import { voiceView } from "./voice/view.js";

const part = (id) => document.getElementById(id);
const rack = rackDrawer();

part("toolbar").append(...toolbar(midiLearn(part("banners"))));
part("status").append(...statusBar());
part("stage").append(rack.element);
voiceView(part("voice-view"));
decksView(part("decks-view"), rack.button);
stageView(part("stage-view"), rack.button);
mixView(part("mix-view"), rack.button);
learnView(part("learn-view"));
markView(part("mark-view"));
setupView(part("setup-view"));
showBanners(part("banners"), rack.open);
showNotices();
askSessionQuestions();
switchViews();
connect();

// A file that is dropped beside its target would otherwise take the console's place in the browser.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
