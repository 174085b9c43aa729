(** A region's envelope, and the growth of the plant's state when no observer bounds it. *)

From Svo Require Export Envelope.

(** ‖x⁺‖∞ <= by_size·‖x‖∞ + by_control·‖u‖∞ + by_push for a plant in the region. *)
Record growth := { by_size : number; by_control : number; by_push : number }.

Section Guards.
  Variables (P : loop_plant) (move : move_relation).
  Let n := plant_order P.
  Let sensors := length (noise_bounds P).

  (** * The envelope *)

  Definition pooled (f g : figures) : figures :=
    {| own_sizes := pairwise max (own_sizes f) (own_sizes g); state_effects :=
      pairwise max (state_effects f) (state_effects g);
       input_effects := pairwise max (input_effects f) (input_effects g) |}.

  (** Each constant is the worst of the pieces'. *)
  Definition proposed_envelope (K : controller) (proof : loop_proof) (f : figures) : envelope :=
    let peaks := proved_peaks proof in
    let sigma := fold_right min one (map (fun own => sum_of (shares own)) (proof_pieces proof)) in
    let rounding := on_grid (kappa P K peaks f) in
    {| decay := on_grid (decay_with sigma rounding); by_rounding := rounding; by_probe := on_grid (probe_effect P K f);
       output_scale := tabulate sensors (fun j => on_grid (output_size P peaks j));
       input_scale := tabulate (actuators P) (fun j => on_grid (input_size P K peaks f j));
       storages := map peak_storage (proof_pieces proof) |}.

  Definition is_contracting (E : envelope) :=
    leb zero (decay E) && negb (leb one (decay E)) && leb zero (by_rounding E) && leb zero (by_probe E)
    && dominates sensors (output_scale E) (fun _ => zero) && dominates (actuators P) (input_scale E) (fun _ => zero).

  Record contracting (E : envelope) : Prop := {
    decay_in_range : 0 <= decay E < 1;
    pushes_are_positive : 0 <= by_rounding E /\ 0 <= by_probe E;
    output_scales : length (output_scale E) = sensors /\ forall j a, nth_error (output_scale E) j = Some a -> 0 <= a;
    input_scales : length (input_scale E) = actuators P /\ forall j a, nth_error (input_scale E) j = Some a -> 0 <= a }.

  (** The test is right. *)
  Lemma is_contracting_sound E : is_contracting E = true -> contracting E.
  Proof.
    intros [[Constants [OutputCount Outputs]%dominates_sound]%andb_prop [InputCount Inputs]%dominates_sound]%andb_prop.
    apply andb_prop in Constants as [[Decay Rounding%leb_true]%andb_prop Probe%leb_true].
    apply andb_prop in Decay as [Sign%leb_true Less%negb_true_iff%leb_false].
    rewrite value_zero in *; rewrite value_one in Less.
    constructor; split; try assumption; intros j a Entry; [apply (Outputs j)|apply (Inputs j)]; exact Entry.
  Qed.

  (** There is none if the rounding could outweigh the decay. *)
  Definition envelope_of (K : controller) (proof : loop_proof) : option envelope :=
    do all <- map_all (fun own => do f <- figures_of P K own; Some (own, f)) (proof_pieces proof);
    do (_, first) <- hd_error all;
    let E := proposed_envelope K proof (fold_right pooled first (map snd all)) in
    check is_contracting E && forallb (fun '(own, f) => serves P K (proved_peaks proof) E own f) all; Some E.

  (** For a plant that stays in the region, one of the storage functions shows that the envelope is kept. *)
  Definition guard_holds (g : guard) := forall E, its_envelope g = Some E -> contracting E /\
    forall p, stays_in (range (guarded g)) (needs_constant g) p ->
      exists Q, In Q (storages E) /\ forall t, keeps_envelope P move (its_controller g) E Q (p t).

  (** So it is with the envelope of a proof. *)
  Theorem envelope_of_sound g proof : proof_holds P (its_controller g) (range (guarded g)) proof ->
    has_models P move proof ->
    needs_constant g || is_whole proof = true ->
    (forall E, its_envelope g = Some E -> envelope_of (its_controller g) proof = Some E) -> guard_holds g.
  Proof.
    intros Holds Models Reason Own E Found%Own; unfold envelope_of in Found.
    destruct map_all as [all|] eqn:Figures; [|discriminate].
    destruct (hd_error all) as [[? first]|]; [|discriminate].
    destruct (_ && _) eqn:Test in Found; [|discriminate].
    injection Found as <-; apply andb_prop in Test as [Contracting%is_contracting_sound Serves].
    split; [exact Contracting|]; intros signal Stays.
    destruct (one_piece _ _ _ _ _ _ Holds Reason Stays) as (own & Listed & Within).
    exists (peak_storage own); split; [now apply in_map|]; intro t.
    destruct (map_all_in _ _ _ _ Figures Listed) as (pair & Pair & InAll).
    destruct figures_of as [f|] eqn:Figure in Pair; [injection Pair as <-|discriminate].
    rewrite forallb_forall in Serves.
    exact (serves_sound _ _ _ _ _ _ _ _ _ (proof_connects _ _ _ _ Holds) (pieces_hold _ _ _ _ Holds _ Listed)
             (has_all_peaks _ _ _ _ Holds) Figure (Serves _ InAll) (Models _ Listed) (Within t)).
  Qed.

  (** * Growth: the largest row sums of |A|, |B| and |L|·bounds *)

  Definition widened_rows (m : linear_model) : matrix :=
    flat_map (fun M => tabulate n (fun i => axpy (map abs (nth i M [])) one (map abs (nth i (error_matrix m) []))))
             (vertex_matrices m).

  Definition growth_of (proof : loop_proof) : growth :=
    let rows := flat_map (fun own => widened_rows (piece_model own)) (proof_pieces proof) in
    let worst part := on_grid (greatest (map part rows)) in
    {| by_size := worst (fun row => sum_of (firstn n row));
       by_control := worst (fun row => sum_of (firstn (actuators P) (skipn n row)));
       by_push := worst (fun row => inner (skipn (actuators P) (skipn n row)) (disturbance_bounds P)) |}.

  (** Each |x_i| is at most [size], which is not negative. *)
  Definition is_below (size : R) (x : vector) := 0 <= size /\ forall i, (i < n)%nat -> Rabs (x i) <= size.

  Definition growth_holds (b : box) (G : growth) := forall p x u x' size control,
    within b p -> goes_to P move p x u x' -> is_below size x -> (forall j, Rabs (u j) <= control) ->
    is_below (by_size G * size + by_control G * control + by_push G) x'.

  (** So it is with the models of a proof. *)
  Theorem growth_of_sound K b proof : proof_holds P K b proof -> has_models P move proof ->
    growth_holds b (growth_of proof).
  Proof.
    intros Holds Models p x u x' size control Within (d & Push & Moves) [Size State] Input.
    pose proof (Rle_trans _ _ _ (Rabs_pos _) (Input 0%nat)) as Control.
    cbn [growth_of by_size by_control by_push]; set (rows := flat_map _ _).
    assert (Worst : forall part : list number -> number, 0 <= on_grid (greatest (map part rows)) /\
              forall row, In row rows -> part row <= on_grid (greatest (map part rows))).
    { intro part; split; [|intros row Listed]; (eapply Rle_trans; [|apply on_grid_above]); apply greatest_spec.
      now apply in_map. }
    split; [repeat apply Rplus_le_le_0_compat; try apply Rmult_le_pos; (assumption || apply Worst)|].
    intros i Index; set (bound := _ + _).
    destruct (pieces_cover _ _ _ _ Holds _ Within) as (own & Listed & Inside).
    pose proof (Models _ Listed _ _ _ _ _ Inside Moves) as Hull.
    destruct (andb_prop _ _ (piece_fits _ _ _ _ _ (pieces_hold _ _ _ _ Holds _ Listed))) as [Shapes Errors].
    set (sizes := drivers P (fun _ => size) (fun _ => control) (vector_of (disturbance_bounds P))).
    assert (Terms : forall M, narrow (model_width P) M = true ->
              terms (nth i M []) (drivers P x u d) <= dot (map abs (nth i M [])) sizes).
    { intros M Short%(narrow_row _ _ i); apply terms_le; intros j InRow.
      unfold sizes, drivers, stack, model_width in *; fold n in Short |- *.
      destruct (Nat.ltb_spec j n); [now apply State|].
      destruct (Nat.ltb_spec (j - n) (actuators P)); [apply Input|].
      destruct (entry_at (disturbance_bounds P) (j - n - actuators P) ltac:(lia)) as (a & Entry & ->); now apply Push. }
    assert (Each : all_reach n (piece_model own) (drivers P x u d) zeros (fun v => - bound <= v i <= bound)).
    { intros M e Vertex Strays; rewrite stack_upper by exact Index; apply abs_between.
      rewrite forallb_forall in Shapes; destruct (has_shape_spec _ _ _ (Shapes M Vertex)) as [_ Narrow].
      set (row := axpy (map abs (nth i M [])) one (map abs (nth i (error_matrix (piece_model own)) []))).
      assert (InRows : In row rows).
      { apply in_flat_map; exists own; split; [exact Listed|].
        apply in_flat_map; exists M; split; [exact Vertex|].
        apply in_map_iff; exists i; split; [reflexivity|apply in_seq; lia]. }
      apply Rle_trans with (dot row sizes).
      - unfold row; rewrite dot_axpy, value_one, Rmult_1_l.
        eapply Rle_trans; [apply Rabs_triang|apply Rplus_le_compat].
        + exact (Rle_trans _ _ _ (dot_terms _ _) (Terms _ Narrow)).
        + exact (Rle_trans _ _ _ (Strays i) (Terms _ Errors)).
      - unfold sizes, drivers, bound; rewrite !dot_stack, !dot_constant, <- value_inner, <- Rplus_assoc; fold n.
        repeat apply Rplus_le_compat; try (apply Rmult_le_compat_r; [assumption|]).
        + exact (proj2 (Worst (fun row => sum_of (firstn n row))) row InRows).
        + exact (proj2 (Worst (fun row => sum_of (firstn _ (skipn n row)))) row InRows).
        + exact (proj2 (Worst (fun row => inner (skipn _ (skipn n row)) _)) row InRows). }
    rewrite <- (stack_upper n x' zeros i Index); apply abs_between; split.
    - enough (Down : - stack n x' zeros i <= bound) by lra.
      apply (Hull (fun v => - v i)); [intros ? ? ? ? ? ->; ring|].
      intros M e Vertex Strays; specialize (Each M e Vertex Strays); fold n; cbn beta in Each; lra.
    - apply (Hull (fun v => v i)); [now intros ? ? ? ? ? ->|].
      intros M e Vertex Strays; now apply Each.
  Qed.
End Guards.
