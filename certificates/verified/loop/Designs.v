(** All that is proved of a closed loop: each region's design, the monitor's discards, and the theorems. *)

From Svo Require Export Supervisor Between Monitor.

Record design := {
  its_region : region; designed : controller; if_constant : loop_proof; if_varying : option loop_proof;
  its_performances : list performance }.

(** Each proof, and whether it is for constant parameters. *)
Definition proofs_in (constant : loop_proof) (varying : option loop_proof) : list (bool * loop_proof) :=
  (true, constant) :: match varying with Some proof => [(false, proof)] | None => [] end.

(** No two regions have one name. *)
Lemma distinct_names all r other : distinct (map name all) = true -> In r all -> In other all -> name r = name other ->
  r = other.
Proof.
  induction all as [|first all IH]; cbn [map distinct In]; [easy|].
  intros [Fresh%negb_true_iff Distinct]%andb_prop Listed Also Same.
  assert (Unlike : forall own, In own all -> name first <> name own).
  { intros own Later Equal; apply not_true_iff_false in Fresh; apply Fresh, existsb_exists.
    exists (name own); split; [now apply in_map|now apply String.eqb_eq]. }
  destruct Listed as [<-|Listed], Also as [<-|Also];
    [reflexivity|now destruct (Unlike _ Also)|now destruct (Unlike _ Listed)|auto].
Qed.

(** The step at which a region is discarded. *)
Definition gone_at (gone : list (region * nat)) (r : region) : option nat :=
  option_map snd (find (fun own => String.eqb (name (fst own)) (name r)) gone).

(** The one region that is not discarded, and the step of the last discard. *)
Definition last_region (all : list region) (gone : list (region * nat)) : option (region * nat) :=
  check distinct (map name all);
  match filter (fun r => if gone_at gone r then false else true) all with
  | [only] => Some (only, list_max (map snd gone))
  | _ => None
  end.

(** Each other one is discarded by then. *)
Lemma last_region_sound all gone only since r : last_region all gone = Some (only, since) -> incl (map fst gone) all ->
  In r all -> r = only \/ exists k, In (r, k) gone /\ (k <= since)%nat.
Proof.
  unfold last_region; intros Last Among Listed.
  destruct distinct eqn:Distinct; [|discriminate].
  destruct filter as [|own [|]] eqn:Left; try discriminate; injection Last as -> <-.
  destruct (gone_at gone r) eqn:Gone.
  - unfold gone_at in Gone; destruct find as [[other k]|] eqn:Found; [|discriminate].
    apply find_some in Found as [Discard Same%String.eqb_eq].
    apply (distinct_names _ _ _ Distinct (Among _ (in_map fst _ _ Discard)) Listed) in Same as <-.
    right; exists k; split; [exact Discard|].
    pose proof (proj1 (list_max_le (map snd gone) _) (le_n _)) as Latest; rewrite Forall_forall in Latest.
    exact (Latest _ (in_map snd _ _ Discard)).
  - assert (Only : In r [only]) by (rewrite <- Left; apply filter_In; now rewrite Gone).
    destruct Only as [<-|[]]; now left.
Qed.

Section Designs.
  Variables (P : loop_plant) (move partway : move_relation) (St : statement).

  (** The proofs are for a disturbance that is held over each input sample, so a free one has no envelope. *)
  Variable is_free : bool.

  Definition design_holds (d : design) :=
    (forall is_constant proof, In (is_constant, proof) (proofs_in (if_constant d) (if_varying d)) ->
       proof_holds P (designed d) (range (its_region d)) proof /\ has_models P move proof) /\
    forall B, In B (its_performances d) -> performs P move partway (its_region d) (designed d) B.

  (** The monitor takes the proof that covers most of what the statement allows. *)
  Definition watched_proof (d : design) : loop_proof :=
    match if_varying d with Some proof => if constant St then if_constant d else proof | None => if_constant d end.

  Definition sentry_of (d : design) : sentry :=
    let proof := watched_proof d in
    {| its_guard := {| guarded := its_region d; its_controller := designed d;
                       its_envelope := if is_free then None else envelope_of P (designed d) proof;
                       needs_constant := constant St || negb (is_whole proof) |};
       its_growth := growth_of P proof |}.

  (** A design that is proved gives the monitor what it needs. *)
  Lemma sentry_of_sound d : design_holds d -> sentry_holds P move (sentry_of d).
  Proof.
    intros [Design _].
    assert (exists is_constant, In (is_constant, watched_proof d) (proofs_in (if_constant d) (if_varying d)))
      as (? & Listed).
    { unfold watched_proof, proofs_in; destruct (if_varying d); [destruct (constant St)|]; cbn [In]; eauto. }
    destruct (Design _ _ Listed) as (Holds & Models); split; [|exact (growth_of_sound _ _ _ _ _ Holds Models)].
    apply (envelope_of_sound _ _ (its_guard (sentry_of d)) _ Holds Models);
      cbn [sentry_of its_guard needs_constant its_envelope].
    - now rewrite <- orb_assoc, orb_negb_l, orb_true_r.
    - now destruct is_free.
  Qed.

  (** Nothing makes a loop keep to constraints, and an observer would discard the plant's region if it did not. *)
  Definition is_unconstrained := (length (constraints St) =? 0)%nat.

  (** [others] are the discards that are not the monitor's. *)
  Definition loop_verdict_of (all : list (design * sentry)) (probe : number) (m : monitor) (others :
    list (region * nat)) : loop_verdict :=
    let guards := map (fun own => its_guard (snd own)) all in
    let discards := map (fun own => (its_guard (fst own), snd own)) (tripped_at m) in
    {| all_guards := guards; largest_probe := probe; monitored := discards;
       performances := flat_map (fun '(d, s) => map (pair (its_guard s)) (its_performances d)) all;
       identified := (check negb is_free && is_unconstrained;
                      last_region (regions St) (others ++ map (fun own => (guarded (fst own), snd own)) discards));
       final_limits := (check is_unconstrained; both_limits P guards probe) |}.

  Definition with_sentries (designs : list design) := map (fun d => (d, sentry_of d)) designs.

  Section Log.
    Variables (fits : region -> trajectory -> nat -> Prop) (periods : list (nat * list tick)).
    Variables (designs : list design) (probe : number) (sizes : list number) (lines : list loop_line) (final : monitor).
    Variable others : list (region * nat).

    (** A box holds every trajectory's state, and a period is the log's. *)
    Definition is_in_log (l : loop_line) : Prop :=
      match l with
      | NextSample => True
      | BoxLine own k b => forall r T, In r (regions St) -> own = name r -> fits r T k -> within b (state T k)
      | PeriodLine k _ ticks _ => In (k, ticks) periods
      end.

    Hypothesis Regions : map its_region designs = regions St.
    Hypothesis Designs : forall d, In d designs -> design_holds d.
    Hypothesis Run : supervise_all P probe (new_monitor (map snd (with_sentries designs)) sizes) lines = Some final.
    Hypothesis Lines : Forall is_in_log lines.
    Hypothesis Earlier : forall r T last k, fits r T last -> (k <= last)%nat -> fits r T k.
    Hypothesis Starts : forall r T k, fits r T k -> has_sizes P sizes (state T 0%nat).
    Hypothesis Others : forall r k, In (r, k) others -> In r (regions St) /\ forall T, ~ fits r T k.

    (** A trajectory that made the log up to [last] is in no region that the monitor discards by then. *)
    Lemma tripped_sound s k : In (s, k) (tripped_at final) -> let g := its_guard s in In (guarded g) (regions St) /\
      forall T last, stays_in (range (guarded g)) (needs_constant g) (parameters T) -> fits (guarded g) T last ->
        fits_between P move periods T last -> (last < k)%nat.
    Proof.
      intro Tripped; pose proof (tripped_among _ _ _ _ _ _ _ _ Run Tripped) as Listed.
      unfold with_sentries in Listed; rewrite map_map in Listed; apply in_map_iff in Listed as (d & <- & Listed).
      assert (InRegions : In (its_region d) (regions St)) by (rewrite <- Regions; now apply in_map).
      split; [exact InRegions|]; intros T last Stays Fits Between.
      refine (monitor_sound _ _ _ _ T last (sentry_of_sound _ (Designs _ Listed)) Stays _ _ _ _ _ Run
        (Starts _ _ _ Fits) _ Tripped).
      apply (Forall_impl _ (P := is_in_log)); [|exact Lines].
      intros [|own j b|j survivors ticks acted] InLog; [exact I| |].
      - intros Name Time; exact (InLog _ T InRegions Name (Earlier _ _ _ _ Fits Time)).
      - intros Time Whole; now apply Between.
    Qed.

    (** The verdict on the loop is correct. *)
    Theorem designs_correct : loop_correct P move partway (regions St) fits periods
      (loop_verdict_of (with_sentries designs) probe final others).
    Proof.
      unfold loop_correct; cbn [loop_verdict_of all_guards performances monitored identified final_limits
        largest_probe].
      split; [|split; [|split; [|split]]].
      - unfold with_sentries; now rewrite !map_map.
      - intros g B (? & (d & <- & Listed)%in_map_iff & Own)%in_flat_map.
        apply in_map_iff in Own as (? & [= <- ->] & Own); exact (proj2 (Designs _ Listed) _ Own).
      - intros g k T ([s ?] & [= <- <-] & [_ Later]%tripped_sound)%in_map_iff (Stays & Fits & Between).
        exact (Nat.lt_irrefl _ (Later _ _ Stays Fits Between)).
      - intros only since r T Last Listed ([Within Constant] & Fits & Between).
        destruct (_ && _) in Last; [|discriminate]; rewrite map_map in Last; cbn [fst snd] in Last.
        apply (last_region_sound _ _ _ _ r) in Last as [Same|(k & [Other|Monitor]%in_app_iff & Time)];
          [exact Same| | | |exact Listed].
        + destruct (proj2 (Others _ _ Other) T (Earlier _ _ _ _ Fits Time)).
        + apply in_map_iff in Monitor as ([s ?] & [= <- <-] & [_ Later]%tripped_sound).
          specialize (Later T since (conj Within (fun _ => Constant eq_refl)) Fits Between); cbn in Time; lia.
        + intros ? ([own k] & <- & [Other|Monitor]%in_app_iff)%in_map_iff; [apply (Others _ _ Other)|].
          now apply in_map_iff in Monitor as ([s ?] & [= <- <-] & [InRegions _]%tripped_sound).
      - intros probed quiet H Limits; destruct is_unconstrained; [|discriminate].
        apply supervisor_sound; [|exact Limits].
        unfold with_sentries; rewrite map_map; intros g (d & <- & Listed)%in_map_iff.
        apply sentry_of_sound, Designs, Listed.
    Qed.
  End Log.
End Designs.
