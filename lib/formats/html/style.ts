import { Markup } from '../../values/text/markup';

// The styles are inline, which Helmet's default Content-Security-Policy allows. Those of a table are in `table-style.ts`.
export const STYLE = new Markup(`
:root{--start:left;--end:right;--ink:#1a2230;--soft:#566172;--line:#dce1e8;--edge:#8690a0;--page:#f6f7f9;--paper:#fff;--tint:#eef1f5;--link:#0b57d0;--mark:#e4edfc;--on-link:#fff}
[dir=rtl]{--start:right;--end:left}
@media screen and (prefers-color-scheme:dark){:root{color-scheme:dark;--ink:#e6e9ef;--soft:#a3adbd;--line:#323a48;--edge:#6c778a;--page:#0f1319;--paper:#171c25;--tint:#202733;--link:#8ab4f8;--mark:#1d3050;--on-link:#0f1319}}
*{box-sizing:border-box}html{background:var(--page);-webkit-text-size-adjust:100%}
body{margin:0 auto;max-width:max(68rem,var(--natural,0px) + 4rem);padding:clamp(.75rem,3vw,1.75rem);font:.9375rem/1.5 system-ui,sans-serif;color:var(--ink)}
main{container-type:inline-size}main>*{margin:0 0 1rem}
a{color:var(--link)}:focus-visible{outline:2px solid var(--link);outline-offset:2px}
h1{font-size:1.6rem;line-height:1.25;margin:0}h1,.criteria,dl,footer,pre,.filters,.sorts{overflow-wrap:anywhere}
header,nav,.criteria,dd ul{display:flex;flex-wrap:wrap;gap:.4rem;align-items:center}
header{justify-content:space-between;gap:.5rem 2rem;margin-bottom:.5rem}
nav a,.pages .off,dd a,button{border:1px solid var(--line);border-radius:6px;background:var(--paper);padding:.25rem .7rem;text-decoration:none}
nav a:hover,dd a:hover{border-color:var(--link)}header nav a{text-transform:uppercase;font-size:.8rem;font-weight:600;letter-spacing:.02em}
nav span,dt,dd small,footer,.joint,.filters label{color:var(--soft)}[aria-current]{background:var(--mark)!important;border-color:var(--link)!important}
.criteria>*{unicode-bidi:plaintext}.criteria strong{margin-inline-end:.3rem}.criteria>a{margin-inline:.3rem}
.chip{display:inline-flex;align-items:center;max-width:100%;border-radius:6px;background:var(--mark);padding-inline-start:.6rem}.chip>span{padding-block:.15rem}
.chip a{flex:none;width:1.9rem;line-height:1.8rem;text-align:center;text-decoration:none;border-radius:6px}.chip a:hover{background:var(--link);color:var(--on-link)}
form{position:relative}.search{display:flex;gap:.4rem;max-width:28rem}
summary{cursor:pointer;color:var(--link);width:fit-content;padding:.3rem 0}
@container (width >= 40rem){.search+details summary{position:absolute;top:.15rem;inset-inline-start:29rem}}
.panel{margin-top:.6rem;padding:.9rem;border:1px solid var(--line);border-radius:8px;background:var(--paper)}
.filters{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(19rem,100%),1fr));gap:.75rem 1.5rem;margin-bottom:.9rem}
fieldset{display:flex;flex-wrap:wrap;gap:.4rem;align-items:end;min-width:0;margin:0;padding:0;border:0}legend{padding:0;font-weight:600;font-size:.9em}
fieldset label{flex:1 1 8rem;min-width:0;font-size:.85em}
input,select,button{font:1rem/1.4 system-ui,sans-serif}
input,select{width:100%;min-width:0;height:2.3rem;padding:.3rem .55rem;border:1px solid var(--edge);border-radius:6px;color:var(--ink);background:var(--paper)}
::placeholder{color:var(--soft)}button{padding:.35rem 1rem;font-size:.9375rem;cursor:pointer;color:var(--on-link);background:var(--link);border-color:var(--link)}
dl{display:flex;flex-wrap:wrap;gap:.6rem}dl>div{flex:1 1 auto;max-width:100%;padding:.55rem .9rem .65rem;border:1px solid var(--line);border-radius:8px;background:var(--paper)}
dt{font-size:.87em}dd{margin:0}dd b{unicode-bidi:plaintext;font-size:1.3rem;font-variant-numeric:tabular-nums}
dd ul{margin:.15rem 0 0;padding:0;list-style:none;gap:.3rem .5rem}dd li{display:flex;gap:.3rem;align-items:baseline}dd a{display:block;padding:.05rem .5rem}dd small{flex:none;margin-inline-end:.4rem}
.pages{justify-content:center}.pages .off{background:none}.pages .range{padding:0 .6rem}
@container (width < 34rem){dl>div{padding-inline:.7rem}dd b{font-size:1.05rem}.pages .range{order:-1;flex-basis:100%;text-align:center}}
.record{width:100%;border-spacing:0;border:1px solid var(--line);border-radius:8px;background:var(--paper)}
.record :is(th,td){padding:.45rem .9rem;text-align:var(--start);vertical-align:top;white-space:break-spaces;overflow-wrap:anywhere;unicode-bidi:plaintext}
.record th{width:35%;color:var(--soft);font-weight:400}.record tr+tr>*{border-top:1px solid var(--line)}
.value,pre{white-space:break-spaces;overflow-wrap:anywhere}.value{padding:1.5rem;border:1px solid var(--line);border-radius:8px;background:var(--paper)}
footer{font-size:.8rem}.printed{display:none}
.unseen{position:absolute;clip-path:inset(50%);font-size:0}
@page{margin:12mm}
@media print{:root{--page:#fff}body{max-width:none;padding:0;font-size:9pt}nav,form,.criteria a{display:none}
a{color:inherit}.printed{display:block;flex-basis:100%}.chip{padding:0;background:none}dl>div{break-inside:avoid}}
`);
